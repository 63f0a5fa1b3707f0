from misclose.cli.main import main

main()
