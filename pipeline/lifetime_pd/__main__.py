from lifetime_pd.cli import main

main()
