"""What ``read_ratings`` is made of, in the order in which a file passes through.

packing     compression, the limits on size, and the names of formats that are not read
text        encodings and line ends; the text in blocks of whole lines
delimited   CSV and its kin, as a sheet
formats     Parquet, JSON lines and xlsx, as sheets; which format a file has
sheet       what every format becomes: a few first rows, and whole columns on demand
layout      the separator, the header, and which column holds what
matrix      tables of users by items
values      ids and numbers from a column's text
pairs       which rows are of the same user and item
events      a log of views and purchases, as pairs
doubts      signs that a table which reads well means something else
"""
