"""What a figure shows, for the tests."""

from cfbench.report.grouping import group_records
from cfbench.report.outputs import chosen_picture, pictures
from cfbench.report.style import Appearance


def names(records):
    return [picture.name for picture in pictures(group_records(records))]


def figure(records, name=None, baseline=None, **appearance):
    picture = chosen_picture(pictures(group_records(records), baseline), name)
    return picture.figure(Appearance(**appearance))


def labels(axes):
    return [text.get_text() for text in axes.texts]


def legend(figure):
    return [text.get_text().strip() for text in figure.legends[0].texts]


def titles(figure):
    return [title.replace("\n", " ") for axes in figure.axes if (title := axes.get_title("left"))]


def points(line):
    """x, y, x, y and so on."""
    return list(line.get_xydata().ravel())


def top(bar):
    return bar.get_y() + bar.get_height()
