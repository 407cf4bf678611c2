"""Films an environment while it is used."""

import os
from typing import Any

from neuromod.extras import need


class Filmed:
    """An environment that adds a frame to a file after each reset and step."""

    def __init__(self, environment: Any, path: str | os.PathLike[str]) -> None:
        self.observation_space = environment.observation_space
        self.action_space = environment.action_space
        self._environment = environment
        self._path = os.path.abspath(os.path.expanduser(path))
        self._writer: Any = None

    def reset(self, *, seed: int | None = None) -> Any:
        return self._filmed(self._environment.reset(seed=seed))

    def step(self, action: Any) -> Any:
        return self._filmed(self._environment.step(action))

    def close(self) -> None:
        """Finishes the file, and leaves the environment open."""
        if self._writer is not None:
            self._writer.close()

    def _filmed(self, result: Any) -> Any:
        frame = getattr(self._environment, "render", lambda: None)()
        if getattr(frame, "ndim", 0) != 3:
            raise ValueError("a video needs an environment whose render() returns an image; "
                             'make it with render_mode="rgb_array"')
        if self._writer is None:
            self._writer = self._open()
        self._writer.append_data(frame)
        return result

    def _open(self) -> Any:
        imageio = need("imageio.v2", "a video")
        rate = getattr(self._environment, "metadata", {}).get("render_fps") or 30
        if self._path.lower().endswith(".gif"):
            return imageio.get_writer(self._path, mode="I", duration=1000 / rate, loop=0)
        return imageio.get_writer(self._path, fps=rate, macro_block_size=2)
