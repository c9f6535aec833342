"""The events of the present step, in time order.

The agenda is a binary heap. An entry whose owner has since been given another time is stale, and
is passed over. A person stands on it by their slot, and a pair by the complement of its link.
"""

from hiv2sim.abm.partnerships.state import Record, World, next_wake
from hiv2sim.abm.processor import lowest_bit, prefetch
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.data.arrays import AnyArray, FloatArray

_BLOCK = 64
_CACHE_LINE = 64
_BYTES_IN_USE = 256  # Of a person. The courses lie beyond, and are seldom read.


@lean_kernel
def add_entry(agenda: AnyArray, books: Record, time: float, owner: int) -> None:
    """Enter an event if it falls in this step. What finds no room waits for another sweep."""
    place = books.agenda_size
    if time >= books.step_end or place == len(agenda):
        return
    books.agenda_size += 1
    while place > 0 and agenda[(place - 1) // 2].time > time:
        agenda[place] = agenda[(place - 1) // 2]
        place = (place - 1) // 2
    agenda[place].time, agenda[place].owner = time, owner


@lean_kernel
def _add_due(agenda: AnyArray, books: Record, times: FloatArray, count: int, flip: int) -> None:
    """Enter those of the first `count` times that fall in this step, for the owner `index ^ flip`.

    Few do, so a block of them is compared at once, into the bits of one number.
    """
    end = books.step_end
    for first in range(0, count, _BLOCK):
        block, due = times[first : min(first + _BLOCK, count)], 0
        for index in range(len(block)):
            due |= (block[index] < end) << index
        while due:
            index = first + lowest_bit(due)
            due &= due - 1
            add_entry(agenda, books, times[index], index ^ flip)


@lean_kernel
def _fetch(person: Record) -> None:
    for offset in range(0, _BYTES_IN_USE, _CACHE_LINE):
        prefetch(person, offset)


@lean_kernel
def gather(world: World, end: float) -> None:
    """Begin a step: enter all that is due before `end`, and send for the pairs among it."""
    agenda, books = world.agenda, world.books
    books.step_end = end
    _add_due(agenda, books, world.dues, books.pairs_used, ~0)
    _add_due(agenda, books, world.wakes, books.people_used, 0)
    for place in range(books.agenda_size):
        if agenda[place].owner < 0:
            prefetch(world.pairs[~agenda[place].owner], 0)


@lean_kernel
def fetch_ahead(people: AnyArray, pairs: AnyArray, owner: int) -> None:
    """Send for the people of an entry, so that they load while the one before it is acted on."""
    if owner < 0:
        _fetch(people[pairs[~owner].man])
        _fetch(people[pairs[~owner].woman])
    else:
        _fetch(people[owner])


@lean_kernel
def take_first(agenda: AnyArray, books: Record) -> tuple[float, int]:
    """Remove the earliest entry, and give its time and owner."""
    first = agenda[0].time, agenda[0].owner
    books.agenda_size -= 1
    size, place = books.agenda_size, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and agenda[child + 1].time < agenda[child].time
        if agenda[child].time >= agenda[size].time:
            break
        agenda[place] = agenda[child]
        place = child
    agenda[place] = agenda[size]
    return first


@lean_kernel
def wake(world: World, slot: int) -> None:
    """Schedule a person's next event."""
    time = next_wake(world.people[slot])
    if time != world.wakes[slot]:
        world.wakes[slot] = time
        add_entry(world.agenda, world.books, time, slot)


@lean_kernel
def make_due(world: World, link: int, time: float) -> None:
    """Schedule a pair's next event."""
    world.dues[link] = time
    add_entry(world.agenda, world.books, time, ~link)
