"""Ageing models by name."""

import numpy as np
from numpy.typing import ArrayLike

from ageing.cell import Cell
from ageing.model import AgeingModel, NoAgeing
from ageing.naumann import Naumann
from ageing.schmalstieg import Schmalstieg
from ageing.xu import Xu

MODELS: dict[str, type[AgeingModel]] = {
    "xu": Xu,
    "naumann": Naumann,
    "schmalstieg": Schmalstieg,
    "none": NoAgeing,
}


def ageing_model(name: str, temperature_c: float, early_loss: bool = False) -> AgeingModel:
    if name not in MODELS:
        raise ValueError(f"There is no ageing model '{name}'. Use one of: {', '.join(MODELS)}.")
    if early_loss and name != "xu":
        raise ValueError("early_loss belongs to the model 'xu'. Leave it out.")
    return Xu(temperature_c, early_loss=True) if early_loss else MODELS[name](temperature_c)


def capacity_loss(
    soc: ArrayLike,
    step_s: float,
    model: str = "xu",
    *,
    temperature_c: float = 20.0,
    early_loss: bool = False,
) -> float:
    """The share of its capacity that a new cell loses over states of charge `step_s` apart."""
    profile = np.asarray(soc, dtype=np.float64)
    if profile.ndim != 1 or not ((profile >= 0) & (profile <= 1)).all():
        raise ValueError("soc must be a series of fractions from 0 to 1, without gaps.")
    if not step_s > 0:
        raise ValueError("step_s must be a positive number of seconds.")
    chemistry = ageing_model(model, temperature_c, early_loss)
    cell = Cell(chemistry)
    cell.add(profile, step_s)
    return chemistry.loss(cell.stress)
