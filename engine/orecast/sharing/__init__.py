"""Results on their way to other people: reports, exports, bundles, and who may see what."""
