from myoline_services.cli.main import main

main()
