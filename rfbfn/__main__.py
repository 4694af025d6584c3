from rfbfn.cli import main

main()
