import pytest
from hypothesis import HealthCheck, settings

from symbolic_epi import load

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def from_toml(tmp_path):
    def read(text):
        path = tmp_path / "model.toml"
        path.write_text(text, encoding="utf-8")
        return load(path)

    return read
