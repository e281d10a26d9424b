from pe_lab.cli.main import main

main()
