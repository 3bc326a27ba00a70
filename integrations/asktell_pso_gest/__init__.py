"""The variants as a gest-api generator, for simulator frameworks such as libEnsemble."""

from importlib.util import find_spec

if find_spec("gest_api") is None:
    raise ModuleNotFoundError(
        "asktell_pso_gest needs gest-api: pip install 'asktell-pso[gest]'", name="gest_api"
    )

from asktell_pso_gest._generator import PSOGenerator

__all__ = ["PSOGenerator"]
