"""`sirius-bench schema`."""

import json
from typing import Annotated

from .. import options
from ..options import option


def command(
    settings: Annotated[
        bool, option("--settings", "Print the schema of controller settings files instead.")
    ] = False,
    policy: Annotated[bool, option("--policy", "Print the schema of NAME.policy.yaml instead.")] = False,
    plugins: options.Plugins = None,
) -> None:
    """Print the JSON Schema of scenario and suite files, for editors."""
    from ....controllers.policies.description import description_schema
    from ....scenarios.json_schema import json_schema
    from ...controller_specs.settings_file import settings_schema
    from ...controller_specs.user_code.plugins import load_plugins

    load_plugins(plugins)
    schema = description_schema if policy else settings_schema if settings else json_schema
    print(json.dumps(schema(), indent=2))
