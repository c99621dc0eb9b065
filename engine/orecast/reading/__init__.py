"""Block models and drill holes from users' files. A model passes through `files`, `columns`, `quantities`, `geometry`
and `ground`; `reader` leads it through them."""
