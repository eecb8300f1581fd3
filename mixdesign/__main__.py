from mixdesign.cli.main import main

main()
