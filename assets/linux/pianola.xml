<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-pianola">
    <comment>Pianola project</comment>
    <sub-class-of type="application/json"/>
    <icon name="pianola"/>
    <glob pattern="*.pianola"/>
  </mime-type>
</mime-info>
