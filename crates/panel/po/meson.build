import('i18n').gettext('stereofield')
