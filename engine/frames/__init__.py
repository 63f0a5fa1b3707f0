"""Reference frames and map grids, through PROJ. It is loaded only where a setting asks for one."""
