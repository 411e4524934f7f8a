"""From text to data: models, recipes, frames and saved traces. Each language has a package below this one."""
