"""The package's own names."""

import importlib
import pickle

import cloudpickle
import pytest

import pepkit as pk


@pytest.mark.parametrize("name", ["optimize", "sdp", "sweep"])
def test_a_function_is_not_hidden_by_the_package_of_its_name(name):
    importlib.import_module(f"pepkit.{name}")
    assert getattr(pk, name).__name__ == name


def test_every_public_name_exists():
    assert all(hasattr(pk, name) for name in dir(pk))


def test_a_function_that_mentions_pepkit_can_be_sent_to_another_process():
    sent = pickle.loads(cloudpickle.dumps(lambda: pk.verify("ohm", 1).upper))
    assert sent() == 1


@pytest.mark.parametrize(
    ("released", "home", "name"),
    [
        ("certificate.checker", "kernel.bounds", "check_upper"),
        ("certificate.semidefinite", "kernel.semidefinite", "is_semidefinite"),
        ("certificate.unbounded", "kernel.unbounded", "check_unbounded"),
        ("certificate.lyapunov.document", "certificate.rate", "RateCertificate"),
    ],
)
def test_a_name_that_moved_keeps_its_released_path(released, home, name):
    old, new = (importlib.import_module(f"pepkit.{path}") for path in (released, home))
    assert getattr(old, name) is getattr(new, name)
