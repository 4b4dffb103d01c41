"""Read a figure back from its artists, as its reader would."""

import itertools

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.text import Text


def maps_of(figure):
    return {axes.get_label(): axes for axes in figure.axes if axes.images}


def row_names(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


def words_of(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]


def strong_cells(axes):
    """The (row, column) of each cell that is neither pale nor grey."""
    colours = axes.images[0].get_array().astype(int)
    return set(map(tuple, np.argwhere(np.ptp(colours[..., :3], axis=2) > 60).tolist()))


def bar_of(axes):
    frames = {one.get_label(): one for one in axes.figure.axes}
    return frames[f"{axes.get_label()} frame"].child_axes[0]


def value_at(axes, row, column):
    """The middle of the values for which the colour bar has this cell's colour."""
    image, colour = bar_of(axes).images[0], axes.images[0].get_array()[row, column]
    steps = np.nonzero((np.round(255 * image.get_array()) == colour).all(axis=2))[1]
    low, high = image.get_extent()[:2]
    return low + (steps.mean() + 0.5) * (high - low) / image.get_array().shape[1]


def assert_legible(figure):
    """Every colour has a key, and no text is tiny, overlaps other text or is wider than a page."""
    bars = [bar for axes in figure.axes for bar in axes.child_axes]
    handles = [handle for legend in figure.findobj(Legend) for handle in legend.legend_handles]
    keyed = [to_rgba(handle.get_facecolor()) for handle in handles if isinstance(handle, Patch)]
    keyed += [colour for bar in bars for colour in bar.images[0].get_array().reshape(-1, 4)]
    keyed = set(map(tuple, np.round(255 * np.array(keyed)).tolist()))
    if "not tested" in words_of(figure):
        keyed.add((0, 0, 0, 0))
    for axes in figure.axes:
        for image in axes.images:
            assert set(map(tuple, image.get_array().reshape(-1, 4).tolist())) <= keyed
    texts = [text for legend in figure.findobj(Legend) for text in legend.get_texts()]
    figure.draw_without_rendering()
    for axes in [*figure.axes, *bars]:
        texts += [*axes.texts, axes.title]
        for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
            texts += [axis.label, *(label for at, label in ticks if low <= at <= high)]
    texts = [text for text in texts if text.get_text()]
    assert min(text.get_size() for text in texts) >= 6 and figure.get_figwidth() <= 7.01
    # A text's box is taller than its letters.
    boxes = [(text, text.get_window_extent().padded(-figure.dpi / 72)) for text in texts]
    assert [text for text, box in boxes if figure.bbox.count_contains(box.corners()) < 4] == []
    pairs = itertools.combinations(boxes, 2)
    assert [(one, other) for (one, a), (other, b) in pairs if a.overlaps(b)] == []
