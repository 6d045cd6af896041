<?xml version="1.0" encoding="UTF-8"?>
<component type="desktop-application">
  <id>org.stereofield.Panel</id>
  <name>stereofield</name>
  <summary>Make dialogue clearer, turn the singing down, or widen the sound</summary>
  <metadata_license>MIT</metadata_license>
  <project_license>MIT AND CC-BY-SA-4.0</project_license>
  <description>
    <p>
      One click lifts the speech in a film, turns a song into karaoke, or gives headphones and small loudspeakers a
      wider sound. It works on everything that the computer plays, and on files.
    </p>
    <p>
      A live picture shows the voice and the band. Click the voice to turn it down or lift it, or drag it to move it.
    </p>
  </description>
  <launchable type="desktop-id">stereofield-panel.desktop</launchable>
  <translation type="gettext">stereofield</translation>
  <provides>
    <binary>stereofield-panel</binary>
  </provides>
  <requires>
    <display_length compare="ge">360</display_length>
  </requires>
  <supports>
    <control>pointing</control>
    <control>keyboard</control>
  </supports>
  <releases>
    <release version="0.3.0" date="2027-01-02"/>
    <release version="0.2.0" date="2026-12-25"/>
    <release version="0.1.1" date="2026-12-20"/>
    <release version="0.1.0" date="2026-12-18"/>
  </releases>
  <content_rating type="oars-1.1"/>
</component>
