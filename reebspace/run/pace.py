"""How long work will still take."""

from collections import deque

#: The rate is that of the last quarter of the time so far, or of at least so many seconds.
_LEAST_SECONDS = 20.0


class Pace:
    """Follows one stage. Its rate is the recent one, since the machine and the work both change during a long run."""

    def __init__(self, now: float, done: int) -> None:
        self._start, self._marks = now, deque([(now, done)])

    def seconds_left(self, now: float, done: int, total: int) -> float | None:
        """None until some work has been seen."""
        self._marks.append((now, done))
        horizon = now - max((now - self._start) / 4, _LEAST_SECONDS)
        while len(self._marks) > 2 and self._marks[1][0] <= horizon and self._marks[1][1] < done:
            self._marks.popleft()
        then, before = self._marks[0]
        return (now - then) * (total - done) / (done - before) if done > before else None


class Stage(str):
    """A stage's name, as `Progress` hears it, that knows how many seconds the stages after it are expected to take."""

    seconds_after = 0.0

    def followed_by(self, seconds: float) -> "Stage":
        self.seconds_after = seconds
        return self
