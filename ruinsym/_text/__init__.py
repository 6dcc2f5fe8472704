"""Users' text: decoding, expressions and tables of data. Nothing here is ever evaluated as code."""
