"""Other people's readers, each giving shapely areas in millimetres."""

import warnings

import gerbonara
import klayout.db as kdb
import shapely
from gerbonara.utils import MM


def klayout_area(path, layer):
    """A GDS layer given as (number, datatype), or a DXF layer by its name."""
    layout, options = kdb.Layout(), kdb.LoadLayoutOptions()
    options.dxf_unit, options.dxf_dbu, options.dxf_polyline_mode = 1000, 0.001, 2
    layout.read(str(path), options)
    index = layout.find_layer(layer) if isinstance(layer, str) else layout.find_layer(*layer)
    polygons = kdb.Region(layout.top_cell().begin_shapes_rec(index)).merged().each()

    def ring(points):
        return [(point.x * layout.dbu / 1e3, point.y * layout.dbu / 1e3) for point in points]

    return shapely.union_all(
        [
            shapely.Polygon(
                ring(polygon.each_point_hull()),
                [ring(polygon.each_point_hole(hole)) for hole in range(polygon.holes())],
            )
            for polygon in polygons
        ]
    )


def gerbonara_area(path):
    areas = []
    for mark in gerbonara.GerberFile.open(path).objects:
        assert mark.polarity_dark
        if isinstance(mark, gerbonara.graphic_objects.Region):
            areas.append(shapely.Polygon(mark.outline))
        elif isinstance(mark, gerbonara.graphic_objects.Line):
            stroke = shapely.LineString([mark.p1, mark.p2])
            areas.append(stroke.buffer(mark.aperture.diameter / 2))
        else:
            low, high = mark.bounding_box(MM)
            areas.append(shapely.box(*low, *high))
    return shapely.union_all(areas)


def gerbonara_holes(path):
    holes = gerbonara.ExcellonFile.open(path).objects
    return sorted((hole.x, hole.y, hole.tool.diameter, hole.plated) for hole in holes)


def pygerber_parse(text):
    """Raise on any command that is not good Gerber."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # pygerber's use of pyparsing
        from pygerber.gerberx3.parser2.parser2 import Parser2
        from pygerber.gerberx3.tokenizer.tokenizer import Tokenizer

        return Parser2().parse(Tokenizer().tokenize_expressions(text))
