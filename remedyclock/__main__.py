from remedyclock.cli import main

main()
