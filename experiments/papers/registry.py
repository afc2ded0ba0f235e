"""Papers by name."""

from experiments.papers.base import Paper
from experiments.papers.finhold2023 import Finhold2023
from experiments.papers.merten2020 import Merten2020

PAPERS: dict[str, type[Paper]] = {
    "merten2020": Merten2020,
    "finhold2023": Finhold2023,
}
