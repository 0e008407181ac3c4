"""A few words for each family of problems: short enough for a legend or a label."""

from ....runtime.i18n import tr, translatable

KINDS = {
    translatable("Crossing"): "crossing",
    translatable("Gap"): "near_miss",
    translatable(
        "No path to a source"
    ): "unreached links_left_out unreached_demand demand_left_out too_much_left_out coverage",
    translatable("Source on no pipe"): "lone_source no_source",
    translatable("Behind a closure"): "behind_closure",
    translatable("Missing field"): "missing_field mapped_field_absent",
    translatable(
        "Empty value"
    ): "empty_value empty_demand no_elevation pump_undefined curve_missing",
    translatable("Unreadable value"): "not_a_number ambiguous_number bad_curve",
    translatable(
        "Unlikely value"
    ): "point_assumed negative_value no_data_elevation tank_levels odd_length flat no_demand "
    "leak_exponent",
    translatable("Unknown value"): "unknown_word bad_meaning field_ignored",
    translatable("Field not read"): "field_not_read pressure_unused pump_text_unused",
    translatable("No diameter"): "no_diameter to_be_sized",
    translatable("No roughness"): "no_roughness roughness_to_come",
    translatable("Doubtful diameter"): "odd_diameter diameter_unit diameter_inches nominal_as_bore",
    translatable("Doubtful roughness"): "odd_roughness roughness_formula",
    translatable("Repeated id"): "id_repeated",
    translatable("Pipe drawn twice"): "duplicate_pipe twin_pipe",
    translatable(
        "Faulty geometry"
    ): "wrong_geometry empty_geometry zero_length self_loop parts_apart",
    translatable("Doubtful coordinate system"): "no_crs crs_assumed wrong_crs elsewhere",
    translatable("Misplaced pump or valve"): "device_adrift open_valve_adrift device_dead_end",
    translatable("Doubtful direction"): "device_direction device_sides drawn_against_names",
    translatable("Valve held open"): "valve_held_open",
    translatable("Junction on a source"): "junction_at_source",
    translatable("Junctions at one place"): "junctions_merged merged_uneven junctions_apart",
    translatable("Doubtful DEM"): "off_dem dem_disagrees dem_elsewhere",
    translatable("Doubtful elevation"): "zero_elevation above_sources",
    translatable("End snapped"): "snapped",
    translatable("Pipe split"): "split",
    translatable("Junction added"): "junction_made",
}
_KIND_OF = {code: kind for kind, codes in KINDS.items() for code in codes.split()}


def kind_of(code: str) -> str:
    return tr(_KIND_OF.get(code, translatable("Other problem")))
