"""Telling the speaker from other voices, by how loud each is."""
