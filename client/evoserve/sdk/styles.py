"""Lets one `async def` serve both the blocking and the asynchronous client.

A coroutine needs an event loop only if it suspends. The blocking transport never does, so on a `Blocking`
object each method is simply stepped to its end. That also works inside a running loop, as in a notebook.
"""

from collections.abc import AsyncGenerator, Callable, Coroutine, Generator
from functools import wraps
from types import MethodType
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, cast, overload

P = ParamSpec("P")
T = TypeVar("T")


class Blocking:
    """Marks a class whose operations return their results."""


class Asynchronous:
    """Marks a class whose operations are awaited."""


def _finish(coroutine: Coroutine[Any, Any, T]) -> T:
    try:
        coroutine.send(None)
    except StopIteration as end:
        return cast(T, end.value)
    raise RuntimeError("a blocking operation tried to suspend")


def _iterate(items: AsyncGenerator[T, None]) -> Generator[T, None, None]:
    try:
        while True:
            yield _finish(items.asend(None))
    except StopAsyncIteration:
        return
    finally:
        _finish(items.aclose())


def _bind(method: Callable[..., Any], instance: object, unwrap: Callable[[Any], Any]) -> Callable[..., Any]:
    if instance is None:
        return method
    bound = MethodType(method, instance)
    if not isinstance(instance, Blocking):
        return bound
    return wraps(bound)(lambda *args, **kwargs: unwrap(bound(*args, **kwargs)))


class Operation(Generic[P, T]):
    """Decorates a method that gives one answer."""

    def __init__(self, method: Callable[Concatenate[Any, P], Coroutine[Any, Any, T]]) -> None:
        self._method = method

    @overload
    def __get__(self, instance: Blocking, owner: type) -> Callable[P, T]: ...
    @overload
    def __get__(self, instance: Asynchronous, owner: type) -> Callable[P, Coroutine[Any, Any, T]]: ...
    def __get__(self, instance: object, owner: type) -> Callable[P, Any]:
        return _bind(self._method, instance, _finish)


class Iteration(Generic[P, T]):
    """Decorates a method that yields its answers."""

    def __init__(self, method: Callable[Concatenate[Any, P], AsyncGenerator[T, None]]) -> None:
        self._method = method

    @overload
    def __get__(self, instance: Blocking, owner: type) -> Callable[P, Generator[T, None, None]]: ...
    @overload
    def __get__(self, instance: Asynchronous, owner: type) -> Callable[P, AsyncGenerator[T, None]]: ...
    def __get__(self, instance: object, owner: type) -> Callable[P, Any]:
        return _bind(self._method, instance, _iterate)
