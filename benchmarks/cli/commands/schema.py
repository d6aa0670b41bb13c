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
    program: Annotated[bool, option("--program", "Print the schema of NAME.program.yaml instead.")] = False,
    plugins: options.Plugins = None,
) -> None:
    """Print the JSON Schema of scenario and suite files, for editors."""
    from ....controllers.policies.description import description_schema
    from ....controllers.programs.settings import program_schema
    from ....scenarios.json_schema import json_schema
    from ...controller_specs.settings_file import settings_schema
    from ...controller_specs.user_code.plugins import load_plugins

    load_plugins(plugins)
    asked = {description_schema: policy, settings_schema: settings, program_schema: program}
    schema = next((schema for schema, is_asked in asked.items() if is_asked), json_schema)
    print(json.dumps(schema(), indent=2))
