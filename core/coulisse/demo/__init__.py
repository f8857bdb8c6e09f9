"""The bundled demonstrations. Their products and made-up prices are in the data files beside this one."""
