"""The formats of exam timetabling problems."""
