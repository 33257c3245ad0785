from treatybook.cli import main

main()
