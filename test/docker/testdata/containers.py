"""Runs an image, and one built from a folder, with Testcontainers. Nothing here knows of the emulator."""
import sys

from testcontainers.core.container import DockerContainer
from testcontainers.core.image import DockerImage


def run(image: str) -> None:
    with DockerContainer(image).with_kwargs(network_mode="none") as container:
        container.get_wrapped_container().wait()
        print(container.get_logs()[0].decode())


name, folder = sys.argv[1:]
run(name)
with DockerImage(path=folder, tag="built", no_cache=True, pull=True) as built:
    run(str(built))
