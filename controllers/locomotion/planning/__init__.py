"""Motion planning: the gait, the ground plane, the trunk reference, footholds and swing paths."""
