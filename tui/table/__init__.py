"""One table widget for every pane: columns of arrays, of which only the visible rows are drawn."""
