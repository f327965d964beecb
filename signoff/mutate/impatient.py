"""A pytest plug-in for mutants, where all that matters is whether a test fails."""

import signal

from hypothesis import Phase, settings

_CPU_SECONDS_A_TEST = 20


def pytest_configure() -> None:
    """Shrinking a failing example takes far longer than finding it."""
    settings.register_profile("impatient", settings(), phases=[Phase.explicit, Phase.generate])
    settings.load_profile("impatient")


def pytest_runtest_setup() -> None:
    """End the process in an endless loop. Processor time does not depend on the machine's load."""
    signal.setitimer(signal.ITIMER_PROF, _CPU_SECONDS_A_TEST)
