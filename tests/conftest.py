import matplotlib
import pytest
from hypothesis import settings
from small_networks import SIZES
from support import SHARED

from wds_problems import NetworkDesign

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch):
    for name in ("WDS_NETWORKS", "WDS_FRONTS"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def networks(monkeypatch):
    """The published networks, where they are at hand."""
    if not (SHARED / "networks").is_dir():
        pytest.skip("the published networks are absent")
    monkeypatch.setenv("WDS_NETWORKS", str(SHARED / "networks"))
    return SHARED / "networks"


@pytest.fixture
def write(tmp_path):
    def write_file(name, content, encoding="utf-8"):
        (tmp_path / name).write_bytes(content.encode(encoding))
        return tmp_path / name

    return write_file


@pytest.fixture(params=["batch", "epanet"])
def build(write, request):
    def build_problem(text, catalog=SIZES, **study):
        return NetworkDesign.from_inp(write("a.inp", text), catalog, engine=request.param, **study)

    return build_problem


@pytest.fixture(scope="session")
def cluster():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "allowed_failures": 1}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        Client(local) as client,
    ):
        yield client
