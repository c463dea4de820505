-- The cache now holds each robots.txt as text. It lasts a day at most, so rows in the older form are simply read again.
DELETE FROM robots_files;
