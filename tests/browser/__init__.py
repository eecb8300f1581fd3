"""A package, so that its tests share one browser and one server, which end before the other tests go on."""
