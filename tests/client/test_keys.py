"""The SDK and the command line against a server with keys."""

import pytest

from evoserve import Client, errors
from tests.service.definitions import external, formula
from tests.service.tenants import whole_server


@pytest.fixture(scope="module")
def tenants(tmp_path_factory):
    with whole_server(tmp_path_factory.mktemp("tenants")) as running:
        running.key("first")
        yield running


def test_a_missing_key_and_a_narrow_one_have_their_own_errors(tenants):
    with (
        Client(tenants.server.url) as client,
        pytest.raises(errors.UnauthorizedError, match="needs an API key"),
    ):
        client.whoami()
    with Client(tenants.server.url, tenants.key("ada", "read")) as client:
        assert (client.whoami().owner, client.whoami().scope) == ("ada", "read")
        with pytest.raises(errors.ForbiddenError, match="scope 'read'"):
            client.submit(formula())


def test_an_evaluate_only_key_is_enough_to_evaluate(tenants):
    job_id = tenants.submit(tenants.key("ada"), external(10))
    with Client(tenants.server.url, tenants.key("ada", "evaluate", job_id)) as client:
        assert client.job(job_id).evaluate(lambda design: design["x"]).objective_calls == 10


def test_commands_say_what_is_wrong_with_the_key(tenants, evoserve, job_file):
    submit = ("submit", job_file(formula()), "--url", tenants.server.url, "--api-key")
    unknown, narrow = evoserve(*submit, "evo_wrong"), evoserve(*submit, tenants.key("ada", "read"))
    assert (unknown.returncode, narrow.returncode) == (6, 6)
    assert "EVOSERVE_API_KEY" in unknown.stderr
    assert "needs 'full'" in narrow.stderr
    assert "evo_" not in unknown.stderr + narrow.stderr


def test_run_beside_a_server_with_keys_says_what_to_do(tenants, evoserve, job_file):
    run = ("run", job_file(formula(budget=100)), "--data-dir", tenants.server.data_dir)
    refused = evoserve(*run)
    assert refused.returncode == 6
    assert f"evoserve keys create --owner NAME --data-dir {tenants.server.data_dir}" in refused.stderr
    assert evoserve(*run, "--api-key", tenants.key("ada")).returncode == 0


def test_an_evaluate_only_key_corrects_by_naming_all_outputs(evoserve, tenants):
    job_id = tenants.submit(tenants.key("ada"), external(2))
    key = tenants.key("ada", "evaluate")
    with Client(tenants.server.url, key) as client:
        client.job(job_id).evaluate(lambda design: 725, holder="rig")
    command = ["correct", job_id, 0, "cost=72.5", "--url", tenants.server.url, "--api-key", key]
    refused = evoserve(*command)
    assert (refused.returncode, "--replace" in refused.stderr) == (6, True)
    assert "now cost=72.5" in evoserve(*command, "--replace").stdout
