"""The built-in backends. They were tried on recorded lines and emulators, not on hardware."""

from metrokit import Backend, hookimpl


@hookimpl
def metrokit_backends() -> dict[str, Backend]:
    from metrokit_backends.mitrex import Mitrex
    from metrokit_backends.satre import Satre
    from metrokit_backends.simulated import Simulated

    return {"mitrex": Mitrex(), "satre": Satre(), "simulated": Simulated()}
