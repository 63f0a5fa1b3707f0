"""The viewer on the manual's simulated mixed survey."""

from support import mixed
from support.viewing import screen, until


async def test_the_overview_offers_to_combine_and_then_shows_one_network(site):
    mixed.write(site.folder)
    async with site.viewer(size=(140, 50)) as (app, pilot):
        await until(lambda: "Not combined" in screen(app))
        await pilot.press("5")
        await until(lambda: "Terrestrial, 8 of 9 marks" in screen(app))
        await pilot.press("n")
        await until(lambda: "GNSS, 5 marks" in screen(app))
        await pilot.press("1")
        site.write("misclose.toml", f'combine = true\ngeoid_fit = "shift"\n{mixed.SETTINGS}')
        await until(lambda: "Geoid fit" in screen(app))
        assert "Combined" in screen(app) and "Not combined" not in screen(app)
        for key, shown in (("2", "zenith"), ("3", "SPIRE"), ("4", "loop"), ("5", "SPIRE")):
            await pilot.press(key)
            await until(lambda shown=shown: shown in screen(app))
