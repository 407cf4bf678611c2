"""Proxies in the environment, more bytes than one gRPC message holds, and bytes that are saved."""

import socket

import pytest

from scenes import DB, assert_undisturbed, part, small

MESSAGE = 4 << 20


def test_a_proxy_in_the_environment_is_not_used(lab):
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        url = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        lab.env.update(http_proxy=url, https_proxy=url, grpc_proxy=url, no_proxy="")
        lab.server()
        lab.worker()
        lab.cli("submit", *small(), "--wait")
        assert_undisturbed(lab, small())
        proxy.setblocking(False)
        with pytest.raises(BlockingIOError):
            proxy.accept()


def test_a_large_population_and_a_query_of_it(lab):
    spec = small(2, evolution__population=60000, task__t_maze__trials=1)
    lab.server()
    lab.worker()
    lab.cli("submit", *spec, "--wait")
    assert_undisturbed(lab, spec)
    assert lab.sql(DB, "SELECT sum(length(genome)) FROM individuals")[0][0] > MESSAGE
    sql = "SELECT hex(genome) AS genome FROM individuals ORDER BY position"
    lines = lab.cli("query", sql, "--format", "csv").stdout.split()
    assert lines == ["genome", *(genome for genome, in lab.sql(DB, sql))]


def test_a_long_history(lab):
    generations = 100_000
    lab.cli("run", *small(1), "--db", DB)
    lab.sql(DB, """
        WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < ?)
        INSERT INTO generations
        SELECT 1, n, n / 3.0, n / 7.0, n / 11.0, 1, 1, 0, '', n, n, '', 0, NULL, NULL, NULL,
               NULL, 1 FROM numbers
        """, generations)
    lab.server()
    text = lab.cli("history", 1, "--format", "csv", "--access", lab.access).stdout
    assert len(text) > MESSAGE
    assert [int(line.split(",")[0]) for line in text.splitlines()[1:]] == list(range(generations))


def test_parents_travel_only_to_a_worker_that_has_not_kept_them(lab, relay):
    sent = []

    def forget(message):
        if batch := part(message, "batch"):
            if batch.generation == 10 and batch.breeding.from_batch:
                batch.breeding.from_batch += 1000
            if batch.breeding.genomes:
                sent.append(batch.generation)

    lab.server()
    lab.worker(*relay(forget))
    lab.cli("submit", *small(evolution__population=30), "--wait")
    assert sent == [1, 10]
    assert_undisturbed(lab, small(evolution__population=30))
