import gc
import weakref

from meritbid._base import garbage


class Loop:
    def __init__(self):
        self.own = self


def test_the_garbage_of_one_block_does_not_outlive_a_study(monkeypatch):
    before = gc.get_threshold(), gc.get_freeze_count()
    with garbage.lasting_objects_set_aside():
        gone = weakref.ref(Loop())
    monkeypatch.setattr(garbage, "_FULL_SEARCH_S", -1)
    with garbage.lasting_objects_set_aside():
        assert gone() is None
    assert (gc.get_threshold(), gc.get_freeze_count()) == before
