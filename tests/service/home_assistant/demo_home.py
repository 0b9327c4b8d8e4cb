"""Runs the real Home Assistant with its demo entities, on loopback: `python demo_home.py DIR PORT`.

This needs a Python that has the `homeassistant` package; see CONTRIBUTING.md.
It loads only the integrations below, so no discovery, cloud or analytics, and prints a token.
"""

import asyncio
import logging
import sys
from datetime import timedelta

from homeassistant import bootstrap, config_entries, core, core_config, loader, setup
from homeassistant.auth.const import GROUP_ID_ADMIN
from homeassistant.auth.models import TOKEN_TYPE_LONG_LIVED_ACCESS_TOKEN
from homeassistant.components.network import util as network


async def main(folder, port):
    # It would look for its own address by asking for a route to the internet.
    network.async_get_source_ip = lambda target: "127.0.0.1"
    party = {
        "triggers": {"trigger": "conversation", "command": "[it's] party time"},
        "actions": {"action": "light.turn_off", "entity_id": "light.kitchen_lights"},
    }
    config = {
        "homeassistant": {},
        "http": {"server_host": "127.0.0.1", "server_port": port},
        **{
            name: {}
            for name in ("api", "websocket_api", "config", "demo", "assist_pipeline", "wyoming")
        },
        "automation": [party],
    }
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, config)
    await bootstrap.async_load_base_functionality(hass)
    await core_config.async_process_ha_core_config(hass, {})
    for name in config:
        assert await setup.async_setup_component(hass, name, config), name
    await hass.async_start()
    user = await hass.auth.async_create_user("Owner", group_ids=[GROUP_ID_ADMIN])
    grant = await hass.auth.async_create_refresh_token(
        user,
        client_name="Overdin",
        token_type=TOKEN_TYPE_LONG_LIVED_ACCESS_TOKEN,
        access_token_expiration=timedelta(hours=1),
    )
    print(hass.auth.async_create_access_token(grant), flush=True)
    await asyncio.Future()


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING)
    asyncio.run(main(sys.argv[1], int(sys.argv[2])))
