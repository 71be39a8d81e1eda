"""Pages of headings, paragraphs, tables and pictures, in which a user's text stays text.

document     the parts of a page, and the page as plain text
as_html, as_word, sheets    the kinds of file
"""
