"""From a `Model` to a text with the same meaning, in DeepSec's language or in ProVerif's."""
