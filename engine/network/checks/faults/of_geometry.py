"""What can be wrong with how features are drawn."""

from ....runtime.errors import Severity
from ....runtime.i18n import translatable
from ..problems import Fault

NOTE, WARNING, ERROR = Severity

NO_CRS = Fault(
    "no_crs",
    ERROR,
    translatable(
        "{layer} has no coordinate system, so {count} {count:pipe|pipes} cannot be measured: "
        "{names}."
    ),
    translatable("Set the layer's coordinate system, or give the lengths in 'length_m'."),
)
CRS_ASSUMED = Fault(
    "crs_assumed",
    WARNING,
    translatable(
        "{layer} has no coordinate system, and was taken to share that of the other layers."
    ),
)
WRONG_CRS = Fault(
    "wrong_crs",
    WARNING,
    translatable(
        "The coordinates of {layer} do not fit its coordinate system, which was therefore not used."
    ),
    translatable("Set the system that the layer was drawn in."),
)
ELSEWHERE = Fault(
    "elsewhere",
    ERROR,
    translatable("{layer} lies {distance:.0f} km from the pipes."),
    translatable("Check its coordinate system, and that it belongs to this network."),
)
WRONG_GEOMETRY = Fault(
    "wrong_geometry",
    ERROR,
    translatable(
        "{layer}: {count} {count:feature|features} {count:has|have} the wrong kind of geometry: "
        "{names}."
    ),
    translatable(
        "Pipes are lines, and junctions and sources are single points. Check which layer is which."
    ),
)
EMPTY_GEOMETRY = Fault(
    "empty_geometry",
    WARNING,
    translatable(
        "{layer}: {count} {count:feature|features} with no geometry {count:was|were} left out: "
        "{names}."
    ),
    translatable("Draw or delete each one."),
)
ZERO_LENGTH = Fault(
    "zero_length",
    WARNING,
    translatable(
        "{layer}: {count} {count:line|lines} of no length {count:was|were} left out: {names}."
    ),
    translatable("Draw or delete each one."),
)
SELF_LOOP = Fault(
    "self_loop",
    WARNING,
    translatable(
        "{layer}: {count} {count:line|lines} with both ends on one node {count:was|were} left "
        "out: {names}."
    ),
    translatable("Add a junction along the line, or delete it."),
)
DUPLICATE_PIPE = Fault(
    "duplicate_pipe",
    WARNING,
    translatable(
        "{layer}: {count} {count:copy|copies} of another pipe {count:was|were} left out: {names}."
    ),
    translatable("Delete each copy. If the pipes are twins, give each its own id."),
)
TWIN_PIPE = Fault(
    "twin_pipe",
    WARNING,
    translatable(
        "{layer}: {count} {count:pipe|pipes} drawn on top of another {count:was|were} kept, in "
        "parallel: {names}."
    ),
    translatable("Delete any that is a copy: it doubles the capacity."),
)
PARTS_APART = Fault(
    "parts_apart",
    WARNING,
    translatable(
        "{layer}: {count} {count:feature|features} {count:has|have} parts that do not join, and "
        "are modelled apart: {names}."
    ),
    translatable("Close the gap, or make each part a feature."),
)
SNAPPED = Fault(
    "snapped",
    NOTE,
    translatable(
        "{layer}: {count} {count:line|lines} ended up to {gap:.2f} m from a node, and "
        "{count:was|were} joined to it: {names}."
    ),
)
SPLIT = Fault(
    "split",
    NOTE,
    translatable(
        "{layer}: {count} {count:pipe|pipes} {count:was|were} split at a node, in the model only: "
        "{names}."
    ),
)
JUNCTION_MADE = Fault(
    "junction_made",
    NOTE,
    translatable(
        "{count} {count:junction|junctions} without demand {count:was|were} added where there was "
        "none: {names}."
    ),
)
ELEVATION_FROM_DEM = Fault(
    "elevation_from_dem",
    NOTE,
    translatable("The DEM gave the elevation of {count} {count:junction|junctions}: {names}."),
)
ELEVATION_FROM_NEIGHBOURS = Fault(
    "elevation_from_neighbours",
    NOTE,
    translatable(
        "The elevation of {count} {count:junction|junctions} was interpolated along the pipes: "
        "{names}."
    ),
)
OFF_DEM = Fault(
    "off_dem",
    WARNING,
    translatable("The DEM has no value at {count} {count:junction|junctions}: {names}."),
    translatable("Use a DEM that covers the whole network."),
)
DEM_ELSEWHERE = Fault(
    "dem_elsewhere",
    ERROR,
    translatable("The DEM has no value anywhere on the network."),
    translatable("Check its coordinate system, and that it belongs to this network."),
)
DEM_DISAGREES = Fault(
    "dem_disagrees",
    WARNING,
    translatable(
        "The DEM is typically {gap:.0f} m away from the elevations that the junctions already have."
    ),
    translatable("Check that both have the same unit and datum."),
)
NO_ELEVATION = Fault(
    "no_elevation",
    ERROR,
    translatable("{count} {count:junction|junctions} {count:has|have} no elevation: {names}."),
    translatable("Choose a junction layer with elevations, or a DEM."),
)
JUNCTION_AT_SOURCE = Fault(
    "junction_at_source",
    WARNING,
    translatable(
        "{layer}: {count} {count:junction|junctions} on a source {count:was|were} replaced by it, "
        "so no pipe carries any demand there: {names}."
    ),
)
DRAWN_AGAINST_NAMES = Fault(
    "drawn_against_names",
    WARNING,
    translatable(
        "{layer}: {count} {count:line|lines} {count:is|are} drawn from the end node to the start "
        "node. Water flows as drawn: {names}."
    ),
    translatable("Reverse the line if that is wrong."),
)
DEVICE_INSERTED = Fault(
    "device_inserted",
    NOTE,
    translatable(
        "{layer}: {count} {count:point became a link in its pipe|points became links in their "
        "pipes}: {names}."
    ),
)
DEVICE_ADRIFT = Fault(
    "device_adrift",
    ERROR,
    translatable(
        "{layer}: {count} {count:point is|points are} not between two pipes, or between a source "
        "and a pipe: {names}."
    ),
    translatable(
        "Move each onto the one pipe that it acts on, away from any tee. Or name its two nodes in "
        "'from_node' and 'to_node'."
    ),
)
OPEN_VALVE_ADRIFT = Fault(
    "open_valve_adrift",
    WARNING,
    translatable(
        "{layer}: {count} open isolation {count:valve is|valves are} not on a single pipe, and "
        "{count:was|were} left out: {names}."
    ),
    translatable("Move each onto the one pipe that it acts on, clear of any tee."),
)
DEVICE_DIRECTION = Fault(
    "device_direction",
    WARNING,
    translatable(
        "{layer}: water can reach {count} {count:point|points} from both sides, so the flow is "
        "taken to follow the pipe as drawn: {names}."
    ),
    translatable("To say otherwise, put the junction downstream in 'to_node'."),
)
DEVICE_DEAD_END = Fault(
    "device_dead_end",
    WARNING,
    translatable(
        "{layer}: {count} {count:feature|features} {count:has|have} an end that joins nothing: "
        "{names}."
    ),
    translatable("Draw each from one pipe's end to the next."),
)
CROSSING = Fault(
    "crossing",
    WARNING,
    translatable(
        "{count} {count:pair of pipes crosses|pairs of pipes cross} with no node, and "
        "{count:is|are} not joined: {names}."
    ),
    translatable("If they do meet, put a junction there."),
)
NEAR_MISS = Fault(
    "near_miss",
    WARNING,
    translatable("{count} {count:dead end stops|dead ends stop} close to another pipe: {names}."),
    translatable("If they do meet, close the gap or raise the snapping tolerance."),
)
JUNCTIONS_MERGED = Fault(
    "junctions_merged",
    NOTE,
    translatable(
        "{layer}: {count} {count:junction lies|junctions lie} on another. Each place is one node, "
        "with all of its demand: {names}."
    ),
)
MERGED_UNEVEN = Fault(
    "merged_uneven",
    WARNING,
    translatable(
        "{layer}: {count} {count:junction lies|junctions lie} on another with a different "
        "elevation. The higher was used: {names}."
    ),
    translatable("Correct the elevations, or move the junctions apart."),
)
JUNCTIONS_APART = Fault(
    "junctions_apart",
    WARNING,
    translatable(
        "{layer}: {count} {count:junction lies|junctions lie} on another, but the pipes name both "
        "as their ends, so they were not joined: {names}."
    ),
    translatable("If they are one junction, delete one of the two."),
)
DEVICE_SIDES = Fault(
    "device_sides",
    WARNING,
    translatable(
        "{layer}: {count} {count:point lies|points lie} on two junctions, with demand. The first "
        "junction in the layer was put upstream: {names}."
    ),
    translatable("To say otherwise, put the junction downstream in 'to_node'."),
)
