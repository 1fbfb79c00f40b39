install(FILES sysusers.conf DESTINATION lib/sysusers.d RENAME cairn.conf)
install(FILES cairn.conf mastodon.conf alerts.yml DESTINATION share/cairn)
install(SCRIPT install.cmake)
