from orecast.cli import main

main()
